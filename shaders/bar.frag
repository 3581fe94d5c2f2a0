// A bar of checks in a ring, with rows that drift along it in turn.
uniform vec4 aperture;  // inner and outer radius, the middle's offset, and the width; in degrees
uniform vec3 motion;  // a unit vector across the bar, and the drift in cycles

const float ROWS = 3.0;

vec4 shade(vec2 p) {
    vec2 at_deg = field_deg(p);
    float radius_deg = length(at_deg), check_deg = aperture.w / ROWS;
    float across_deg = dot(at_deg, motion.xy) - aperture.z;
    float inside_deg = min(radius_deg - aperture.x, aperture.y - radius_deg);
    inside_deg = min(inside_deg, aperture.w / 2.0 - abs(across_deg));
    float px_per_cycle = 2.0 * check_deg * px_per_deg();
    float along = dot(at_deg, vec2(-motion.y, motion.x)) / (2.0 * check_deg);
    float middle = coverage((check_deg / 2.0 - abs(across_deg)) * px_per_deg());
    float level = mix(
        square_wave(along - motion.z, px_per_cycle),
        -square_wave(along + motion.z, px_per_cycle),
        middle
    );
    return vec4(mix(other_color, color, 0.5 + 0.5 * level), coverage(inside_deg * px_per_deg()));
}
