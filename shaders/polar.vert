#version 330 core
// A kite around a narrow wedge, as each pixel costs time; otherwise the whole box.

uniform vec2 screen_px;
uniform vec4 box_px;
uniform vec4 field;
uniform vec4 aperture;
uniform vec4 sectors;
flat out vec4 counts;
flat out vec4 scales;

void main() {
    // What is the same for every pixel.
    float last = round(aperture.w / sectors.x) - 1.0;
    counts = vec4(aperture.w < 360.0 ? vec2(0.0, last) : vec2(last, 0.0), last, 0.5 / sectors.y);
    float edge_deg = aperture.w < sectors.w ? aperture.w / 2.0 : 1e4;
    scales = vec4(1.0 / sectors.x, radians(field.x) / sectors.z, edge_deg, 1.0 / sectors.w);

    vec2 corner = vec2(gl_VertexID & 1, gl_VertexID >> 1) * 2.0 - 1.0;
    vec2 position_px = box_px.xy + corner * (box_px.zw / 2.0 + 1.0);
    float farthest_deg = aperture.y + length(field.zw);
    if (aperture.w <= 90.0 && sectors.w == 360.0 && farthest_deg < 35.0) {
        // Lines that are straight in degrees are a little bent on the screen.
        float spare_deg = 0.08 + pow(farthest_deg, 3.0) / 15000.0;
        float half_width = radians(aperture.w / 2.0);
        float angle = radians(aperture.z) + half_width * (corner.x - corner.y) / 2.0;
        vec2 middle = vec2(cos(radians(aperture.z)), sin(radians(aperture.z)));
        vec2 along = vec2(cos(angle), sin(angle));
        vec2 aside = vec2(-along.y, along.x) * (corner.x - corner.y) / 2.0;
        vec2 at_deg = gl_VertexID == 0
            ? -middle * spare_deg / max(sin(half_width), 0.2)
            : along * (aperture.y / cos(half_width / 2.0) + spare_deg) + aside * spare_deg;
        vec2 tangents = tan(radians(at_deg + field.zw));
        position_px = field.xy * tangents * vec2(1.0, sqrt(1.0 + tangents.x * tangents.x));
    }
    gl_Position = vec4(2.0 * position_px / screen_px, 0.0, 1.0);
}
