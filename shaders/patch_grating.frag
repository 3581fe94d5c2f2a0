uniform vec4 mean;
uniform vec4 wave;  // cycles for a degree right and up, the phase in cycles, and the contrast
uniform vec4 style;  // 1 for a square wave, 1 for rings, and the number of spokes

vec4 shade(vec2 p) {
    float opacity = aperture(p);
    vec2 per_deg = wave.xy;
    float cycles = dot(at_deg, per_deg);
    if (style.y + style.z > 0.0) {
        float radius = max(length(at_deg), 1e-6);
        per_deg = length(wave.xy) * at_deg / radius
            + style.z / TAU * vec2(at_deg.y, -at_deg.x) / (radius * radius);
        cycles = length(wave.xy) * radius + style.z / TAU * atan(at_deg.x, at_deg.y + 1e-9);
    }
    float from_peak = abs(fract(cycles - wave.z + 0.5) - 0.5);
    float per_px = max(length(per_deg * deg_per_px), 1e-9);
    float swing = style.x > 0.0
        ? 2.0 * coverage((0.25 - from_peak) / per_px) - 1.0
        : cos(TAU * from_peak);
    // Spokes fade where they crowd beyond what the pixels can carry.
    if (style.z > 0.0) swing *= clamp(5.0 - 10.0 * per_px, 0.0, 1.0);
    return dithered(mean_of(mean) * (1.0 + wave.w * swing), opacity);
}
