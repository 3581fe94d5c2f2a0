const int RAYS = 128;
uniform vec3 color;
uniform float soft_px;
uniform vec4 radii_px[RAYS / 4];  // anticlockwise from the right

float radius_px(int ray) {
    return radii_px[ray % RAYS / 4][ray % 4];
}

vec4 shade(vec2 p) {
    float ray = (atan(p.y, p.x + 1e-6) / 6.2831853 + 1.0) * RAYS;
    float outside_px = length(p) - mix(radius_px(int(ray)), radius_px(int(ray) + 1), fract(ray));
    return vec4(color, 1.0 - smoothstep(0.0, soft_px + 1.0, outside_px));
}
