uniform vec3 color;
uniform sampler2D glyphs;  // coverage, top row first, with a blank border

vec4 shade(vec2 p) {
    return vec4(color, texture(glyphs, vec2(0.5) + vec2(p.x, -p.y) / box_px.zw).r);
}
