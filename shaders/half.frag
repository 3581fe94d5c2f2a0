// One eye's picture, in its place on the screen.
uniform sampler2D pixels;  // gun values, bottom row first
uniform vec2 origin_px;

vec4 shade(vec2 p) {
    vec2 at = 0.5 + (p + box_px.xy - origin_px) / vec2(textureSize(pixels, 0));
    return vec4(decode(texture(pixels, at).rgb), 1.0);
}
