uniform sampler2D pixels;  // top row first
uniform float gamma;  // the exponent that turns its values into luminance

vec4 shade(vec2 p) {
    vec3 stored = texture(pixels, vec2(0.5) + vec2(p.x, -p.y) / box_px.zw).rgb;
    vec2 overlap = clamp(box_px.zw / 2.0 - abs(p) + 0.5, 0.0, 1.0);
    return vec4(pow(max(stored, 1e-20), vec3(gamma)), overlap.x * overlap.y);
}
