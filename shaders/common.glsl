#version 330 core

uniform vec3 picture;  // where the rig's screen lies in the framebuffer: centre x and y, scale
uniform vec4 box_px;  // centre x and y, width and height
uniform vec3 background;
uniform vec3 inverse_gamma;
out vec4 fragment;

// Linear colour and coverage of the pixel whose centre is p px from the stimulus's centre.
vec4 shade(vec2 p);

// The share of a pixel inside an edge that passes this far outside its centre.
float coverage(float inside_px) {
    return clamp(0.5 + inside_px, 0.0, 1.0);
}

vec3 encode(vec3 linear) {
    return pow(max(linear, 1e-20), inverse_gamma);
}

void main() {
    vec4 ink = shade((gl_FragCoord.xy - picture.xy) / picture.z - box_px.xy);
    // Edges must mix in light, but the blender mixes gun values. So mix with the background
    // here, and take off the share of it that the blender is about to add.
    vec3 wanted = encode(mix(background, ink.rgb, ink.a));
    fragment = vec4(wanted - (1.0 - ink.a) * encode(background), ink.a);
}
