// patch_grating.frag for straight sine stripes under a Gaussian. A software renderer runs every
// branch, so the commonest patch has a shader with none.
uniform vec4 mean;
uniform vec4 wave;

vec4 shade(vec2 p) {
    look_at(p);
    float swing = cos(TAU * fract(dot(at_deg, wave.xy) - wave.z));
    return dithered(mean_of(mean) * (1.0 + wave.w * swing), gaussian());
}
