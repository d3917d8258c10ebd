"""What users say of a culture, under any of its model's names, and what they measured on it."""
