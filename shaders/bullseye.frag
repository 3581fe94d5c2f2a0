uniform vec3 color;
uniform vec3 inner_color;

vec4 shade(vec2 p) {
    float radius_px = box_px.z / 2.0;
    float inner = coverage(0.3 * radius_px - length(p));
    return vec4(mix(color, inner_color, inner), coverage(radius_px - length(p)));
}
