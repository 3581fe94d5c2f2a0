uniform vec3 color;
uniform float square_px;
uniform uint seed;

vec4 shade(vec2 p) {
    uvec2 square = uvec2(floor(p / square_px) + 32768.0);
    bool flipped = (scramble(square.x + scramble(square.y + scramble(seed))) & 1u) == 1u;
    return vec4(flipped ? 1.0 - color : color, coverage(inside_ellipse(p, box_px.zw / 2.0)));
}
