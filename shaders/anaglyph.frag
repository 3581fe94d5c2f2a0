// Both eyes' pictures in shades of grey, mixed in linear light.
uniform sampler2D left_pixels;  // gun values, bottom row first
uniform sampler2D right_pixels;
uniform vec3 black;  // the light for black in both eyes
uniform vec3 left_gain;  // and what white in one eye adds to it
uniform vec3 right_gain;

// Of red, green and blue in white, by ITU-R BT.709.
const vec3 LUMINANCE = vec3(0.2126, 0.7152, 0.0722);

vec4 shade(vec2 p) {
    vec2 at = 0.5 + (p + box_px.xy) / vec2(textureSize(left_pixels, 0));
    float left = dot(decode(texture(left_pixels, at).rgb), LUMINANCE);
    float right = dot(decode(texture(right_pixels, at).rgb), LUMINANCE);
    return vec4(black + left * left_gain + right * right_gain, 1.0);
}
