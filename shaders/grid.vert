#version 330 core
// A narrow strip of 64 pieces along each of four rings and eight spokes, as each pixel costs time.

uniform vec2 screen_px;
uniform vec4 field;
uniform vec2 radii_deg;
flat out float spoke;  // its number, or -1 for a ring

void main() {
    float along = float(gl_VertexID >> 1) / 64.0, side = float(gl_VertexID & 1) * 2.0 - 1.0;
    float spare_deg = 2.0 / radians(min(field.x, field.y)) + 0.002 * radii_deg.y;
    spoke = max(float(gl_InstanceID) - 4.0, -1.0);
    float angle = radians(spoke < 0.0 ? 360.0 * fract(along) : 45.0 * spoke);
    vec2 way = vec2(cos(angle), sin(angle));
    vec2 at_deg = spoke < 0.0
        ? way * max(radii_deg.y * float(gl_InstanceID + 1) / 4.0 + side * spare_deg, 0.0)
        : way * mix(-spare_deg, radii_deg.y + spare_deg, along) + vec2(-way.y, way.x) * side * spare_deg;
    vec2 tangents = tan(radians(at_deg + field.zw));
    vec2 position_px = field.xy * tangents * vec2(1.0, sqrt(1.0 + tangents.x * tangents.x));
    gl_Position = vec4(2.0 * position_px / screen_px, 0.0, 1.0);
}
