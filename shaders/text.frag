// One glyph.
uniform vec3 color;
uniform vec2 atlas_px;  // its centre in the atlas
uniform sampler2D glyphs;  // coverage, top row first

vec4 shade(vec2 p) {
    vec2 at = (atlas_px + vec2(p.x, -p.y)) / vec2(textureSize(glyphs, 0));
    return vec4(color, textureLod(glyphs, at, 0.0).r);
}
