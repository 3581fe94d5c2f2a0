"""What a study calls: the stage, its steps and its trials."""
