uniform vec3 color;

vec4 shade(vec2 p) {
    vec2 overlap = max(min(p + 0.5, box_px.zw / 2.0) - max(p - 0.5, -box_px.zw / 2.0), 0.0);
    return vec4(color, overlap.x * overlap.y);
}
