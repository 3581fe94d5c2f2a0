// Faint rings and spokes, which help to hold fixation.
uniform vec2 radii_deg;  // inner and outer
flat in float spoke;

const float RINGS = 4.0;

vec4 shade(vec2 p) {
    vec2 at_deg = field_deg(p);
    float radius_deg = length(at_deg), apart_deg = radii_deg.y / RINGS;
    float ring_deg = abs(radius_deg - apart_deg * max(1.0, round(radius_deg / apart_deg)));
    vec2 a = abs(at_deg);
    float spoke_deg = min(min(a.x, a.y), abs(a.x - a.y) * sqrt(0.5));
    float line = coverage(0.5 - min(ring_deg, spoke_deg) * px_per_deg());
    float within = step(radii_deg.x, radius_deg) * step(radius_deg, radii_deg.y + 1.0 / px_per_deg());
    // Where strips cross, a pixel belongs to the nearest line's.
    float nearest = ring_deg <= spoke_deg ? -1.0 : mod(round(degrees(atan(at_deg.y, at_deg.x)) / 45.0), 8.0);
    return vec4(color, 0.08 * line * within * float(abs(nearest - spoke) < 0.5));
}
