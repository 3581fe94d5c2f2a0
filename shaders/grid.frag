// Faint rings and spokes, which help to hold fixation.
uniform vec2 radii_deg;  // inner and outer

const float RINGS = 4.0;

vec4 shade(vec2 p) {
    vec2 at_deg = field_deg(p);
    float radius_deg = length(at_deg), apart_deg = radii_deg.y / RINGS;
    float ring_deg = abs(radius_deg - apart_deg * max(1.0, round(radius_deg / apart_deg)));
    vec2 a = abs(at_deg);
    float spoke_deg = min(min(a.x, a.y), abs(a.x - a.y) * sqrt(0.5));
    float line = coverage(0.5 - min(ring_deg, spoke_deg) * px_per_deg());
    float within = step(radii_deg.x, radius_deg) * step(radius_deg, radii_deg.y + 1.0 / px_per_deg());
    return vec4(color, 0.08 * line * within);
}
