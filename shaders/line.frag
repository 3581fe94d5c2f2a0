uniform vec3 color;
uniform vec2 reach_px;
uniform float width_px;

vec4 shade(vec2 p) {
    float along = clamp(dot(p, reach_px) / max(dot(reach_px, reach_px), 1e-6), -1.0, 1.0);
    return vec4(color, coverage(width_px / 2.0 - length(p - along * reach_px)));
}
