// Sectors with a radial square wave each, seen through a ring or a wedge.
uniform vec4 aperture;  // inner and outer radius, the middle's angle, and the width; in degrees
uniform vec4 sectors;  // their width, how many move as one, cycles a degree, and the wedges' spacing
uniform vec2 motion;  // the drift in cycles, and the radius that the pattern starts from
uniform vec2 phases;  // a sector's is a quadratic in its number
flat in vec4 counts;  // the sectors before the first and after the last, the last, and 1 / 2 groups
flat in vec4 scales;  // sectors a degree, px a cycle, the edge's angle, and wedges a degree

float stripes(float sector, float cycles) {
    sector = sector < 0.0 ? counts.x : sector > counts.z ? counts.y : sector;
    float drift = fract((sector + 0.5) * counts.w) < 0.5 ? motion.x : -motion.x;
    return square_wave(cycles + (phases.x * sector + phases.y) * (sector + 1.0) - drift, scales.y);
}

vec4 shade(vec2 p) {
    vec2 at_deg = field_deg(p);
    float radius_deg = length(at_deg);
    float angle_deg = degrees(atan(at_deg.y, at_deg.x + 1e-9)) - aperture.z;
    angle_deg -= sectors.w * round(angle_deg * scales.w);
    float px_per_angle = radians(radius_deg) * px_per_deg();
    float inside_px = min(radius_deg - aperture.x, aperture.y - radius_deg) * px_per_deg();
    inside_px = min(inside_px, (scales.z - abs(angle_deg)) * px_per_angle);
    // Between the two sectors on either side of the nearest border.
    float place = (angle_deg + 0.5 * aperture.w) * scales.x, border = round(place);
    float past = coverage((place - border) * sectors.x * px_per_angle);
    float cycles = (radius_deg - motion.y) * sectors.z;
    float level = mix(stripes(border - 1.0, cycles), stripes(border, cycles), past);
    return vec4(mix(other_color, color, 0.5 + 0.5 * level), coverage(inside_px));
}
