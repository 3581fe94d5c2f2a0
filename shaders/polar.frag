// Sectors with a radial square wave each, seen through a ring or a wedge.
uniform vec4 aperture;  // inner and outer radius, the middle's angle, and the width; in degrees
uniform vec4 sectors;  // their width, how many move as one, cycles a degree, and the wedges' spacing
uniform vec2 motion;  // the drift in cycles, and the radius that the pattern starts from
uniform uint seed;  // of each sector's phase; 0 makes a checkerboard

float stripes(float sector, float radius_deg) {
    float count = round(aperture.w / sectors.x);
    float wrapped = sector < 0.0 ? count - 1.0 : sector < count ? sector : 0.0;
    sector = aperture.w < 360.0 ? clamp(sector, 0.0, count - 1.0) : wrapped;
    float chance = float(int(scramble(seed + uint(int(sector))) >> 16)) / 65536.0;
    float phase = seed == 0u ? 0.5 * sector : chance;
    float direction = fract((sector + 0.5) / (2.0 * sectors.y)) < 0.5 ? 1.0 : -1.0;
    float cycles = (radius_deg - motion.y) * sectors.z + phase - direction * motion.x;
    return square_wave(cycles, px_per_deg() / sectors.z);
}

vec4 shade(vec2 p) {
    vec2 at_deg = field_deg(p);
    float radius_deg = length(at_deg);
    float angle_deg = degrees(atan(at_deg.y, at_deg.x + 1e-9)) - aperture.z;
    angle_deg -= sectors.w * round(angle_deg / sectors.w);
    float px_per_angle = radians(radius_deg) * px_per_deg();
    float inside_px = min(radius_deg - aperture.x, aperture.y - radius_deg) * px_per_deg();
    if (aperture.w < sectors.w) {
        inside_px = min(inside_px, (aperture.w / 2.0 - abs(angle_deg)) * px_per_angle);
    }
    // Between the two sectors on either side of the nearest border.
    float place = (angle_deg + aperture.w / 2.0) / sectors.x, border = round(place);
    float past = coverage((place - border) * sectors.x * px_per_angle);
    float level = mix(stripes(border - 1.0, radius_deg), stripes(border, radius_deg), past);
    return vec4(mix(other_color, color, 0.5 + 0.5 * level), coverage(inside_px));
}
