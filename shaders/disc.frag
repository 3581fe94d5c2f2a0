uniform vec3 color;

vec4 shade(vec2 p) {
    return vec4(color, coverage(box_px.z / 2.0 - length(p)));
}
