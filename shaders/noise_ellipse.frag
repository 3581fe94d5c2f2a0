uniform vec3 color;
uniform float square_px;
uniform uint seed;

// MurmurHash3's finaliser. Integer maths gives every graphics card the same pattern.
uint scramble(uint x) {
    x = (x ^ (x >> 16)) * 0x85ebca6bu;
    x = (x ^ (x >> 13)) * 0xc2b2ae35u;
    return x ^ (x >> 16);
}

vec4 shade(vec2 p) {
    uvec2 square = uvec2(floor(p / square_px) + 32768.0);
    bool flipped = (scramble(square.x + scramble(square.y + scramble(seed))) & 1u) == 1u;
    // Distance to the edge, to first order: the shortfall of the radius over its gradient.
    vec2 semi_px = box_px.zw / 2.0;
    float radius = length(p / semi_px);
    float inside_px = radius < 1e-3
        ? min(semi_px.x, semi_px.y)
        : (1.0 - radius) * radius / length(p / (semi_px * semi_px));
    return vec4(flipped ? 1.0 - color : color, coverage(inside_px));
}
