uniform vec3 color;
uniform float diameter_px;
flat in vec2 dot_px;

vec4 shade(vec2 p) {
    return vec4(color, coverage(diameter_px / 2.0 - length(p - dot_px)));
}
