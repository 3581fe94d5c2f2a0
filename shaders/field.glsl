// For patterns that are laid out in degrees.
uniform vec4 field;  // the viewing distance in px across and up, and the pattern's centre in degrees
uniform vec3 color;
uniform vec3 other_color;

vec2 field_deg(vec2 p) {
    vec2 tangents = (p + box_px.xy) / field.xy;
    tangents.y *= inversesqrt(1.0 + tangents.x * tangents.x);
    return degrees(atan(tangents)) - field.zw;
}

float px_per_deg() {
    return radians(field.x);
}

// A square wave from -1 to 1, with edges one pixel wide.
float square_wave(float cycles, float px_per_cycle) {
    return clamp(2.0 * (abs(fract(cycles - 0.25) - 0.5) - 0.25) * px_per_cycle, -1.0, 1.0);
}
