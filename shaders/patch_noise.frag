uniform vec4 mean;
uniform vec4 checks;  // their side in degrees, the contrast, and 1 for two levels only
uniform vec4 seeds;  // the seed in three pieces, and the number of the update

vec4 shade(vec2 p) {
    float opacity = aperture(p);
    // From the aperture's corner, so that a bar holds whole checks.
    uvec2 check = uvec2(ivec2(floor((own_deg + halves.xy) / checks.x)) + 32768);
    uvec4 seed = uvec4(seeds);
    uint key = scramble(seed.x + scramble(seed.y + scramble(seed.z + scramble(seed.w + 1u))));
    float chance = float(scramble(check.x + scramble(check.y + key)) >> 8) / 16777216.0;
    float swing = 2.0 * mix(chance, step(0.5, chance), checks.z) - 1.0;
    return dithered(mean_of(mean) * (1.0 + checks.y * swing), opacity);
}
