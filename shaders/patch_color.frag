uniform vec4 paint;  // the colour, and 1 if that is black

vec4 shade(vec2 p) {
    float opacity = aperture(p);
    if (LINEAR || paint.a == 0.0) return vec4(paint.rgb, opacity);
    // Dimming is a product in gun values too, so black can fade truly over any other stimulus.
    float of_guns = 1.0 - encode(vec3(1.0 - opacity)).g;
    return vec4(background * (1.0 - opacity / max(of_guns, 1e-9)), of_guns);
}
