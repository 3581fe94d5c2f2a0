#version 330 core
// A small square for each dot.

uniform vec2 screen_px;
uniform vec4 box_px;
uniform float diameter_px;
in vec2 offset_px;
flat out vec2 dot_px;

void main() {
    vec2 corner = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0 - 1.0;
    dot_px = offset_px;
    vec2 position_px = box_px.xy + offset_px + corner * (diameter_px / 2.0 + 1.0);
    gl_Position = vec4(2.0 * position_px / screen_px, 0.0, 1.0);
}
