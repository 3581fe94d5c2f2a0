"""What every experiment uses: frame loop, display, stimuli, input, sound, gaze, recording."""
