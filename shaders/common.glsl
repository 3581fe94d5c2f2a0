// Before this come the version, and LINEAR: whether the rig's gamma is 1.

// Where the rig's screen lies in the framebuffer: its centre, and its scales, negative if mirrored.
uniform vec4 picture;
uniform vec4 box_px;  // centre x and y, width and height
uniform vec3 background;
uniform vec3 inverse_gamma;
out vec4 fragment;
// In gun levels. A shader may set it, so that levels between two are right on average.
float dither = 0.0;

// Linear colour and coverage of the pixel whose centre is p px from the stimulus's centre.
vec4 shade(vec2 p);

// The share of a pixel inside an edge that passes this far outside its centre.
float coverage(float inside_px) {
    return clamp(0.5 + inside_px, 0.0, 1.0);
}

// Distance to an upright ellipse's edge, to first order: the radius's shortfall over its gradient.
float inside_ellipse(vec2 p, vec2 semi_px) {
    float radius = length(p / semi_px);
    return radius < 1e-3
        ? min(semi_px.x, semi_px.y)
        : (1.0 - radius) * radius / length(p / (semi_px * semi_px));
}

// MurmurHash3's finaliser. Integer maths gives every graphics card the same pattern.
uint scramble(uint x) {
    x = (x ^ (x >> 16)) * 0x85ebca6bu;
    x = (x ^ (x >> 13)) * 0xc2b2ae35u;
    return x ^ (x >> 16);
}

vec3 encode(vec3 linear) {
    return LINEAR ? linear : pow(max(linear, 1e-20), inverse_gamma);
}

vec3 decode(vec3 guns) {
    return LINEAR ? guns : pow(max(guns, 1e-20), 1.0 / inverse_gamma);
}

void main() {
    vec4 ink = shade((gl_FragCoord.xy - picture.xy) / picture.zw - box_px.xy);
    // Edges must mix in light, but the blender mixes gun values. So mix with the background
    // here, and take off the share of it that the blender is about to add.
    vec3 wanted = encode(mix(background, ink.rgb, ink.a)) + dither / 255.0;
    fragment = vec4(wanted - (1.0 - ink.a) * encode(background), ink.a);
}
