uniform vec3 color;
uniform vec2 opening;  // a unit vector toward the gap

// Stroke and gap are each a fifth of the diameter.
vec4 shade(vec2 p) {
    float fifth_px = box_px.z / 5.0, radius_px = length(p);
    float ring = coverage(2.5 * fifth_px - radius_px) - coverage(1.5 * fifth_px - radius_px);
    float aside_px = dot(p, vec2(-opening.y, opening.x));
    float gap = coverage(fifth_px / 2.0 - aside_px) - coverage(-fifth_px / 2.0 - aside_px);
    return vec4(color, ring * (1.0 - gap * step(0.0, dot(p, opening))));
}
