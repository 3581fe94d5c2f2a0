uniform vec3 color;
uniform float soft_px;

// Opaque up to its edge, and fading outside it.
vec4 shade(vec2 p) {
    float outside_px = -inside_ellipse(p, box_px.zw / 2.0 - soft_px - 1.0);
    return vec4(color, 1.0 - smoothstep(0.0, soft_px + 1.0, outside_px));
}
