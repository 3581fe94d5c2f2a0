uniform vec3 wave;  // radians per px along x and y, and the phase
uniform float contrast;
uniform uint seed;

// The box is eight SDs wide.
vec4 shade(vec2 p) {
    // About the background as it is shown, which is a whole gun level.
    vec3 mean = pow(max(round(255.0 * encode(background)) / 255.0, 1e-20), 1.0 / inverse_gamma);
    vec2 sds = p / (box_px.z / 8.0);
    float swing = contrast * exp(-0.5 * dot(sds, sds)) * sin(dot(p, wave.xy) + wave.z);
    uvec2 pixel = uvec2(gl_FragCoord.xy);
    float chance = float(scramble(pixel.x + scramble(pixel.y + scramble(seed))) >> 8) / 16777216.0;
    dither = 0.998 * (chance - 0.5);
    return vec4(min(mean * (1.0 + swing), 1.0), 1.0);
}
