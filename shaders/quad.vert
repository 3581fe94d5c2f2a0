#version 330 core
// The stimulus's box, one pixel wider on each side for the antialiased edge.

uniform vec2 screen_px;
uniform vec4 box_px;  // centre x and y, width and height

void main() {
    vec2 corner = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0 - 1.0;
    vec2 position_px = box_px.xy + corner * (box_px.zw / 2.0 + 1.0);
    gl_Position = vec4(2.0 * position_px / screen_px, 0.0, 1.0);
}
