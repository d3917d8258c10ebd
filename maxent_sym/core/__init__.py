"""The plain types that every layer works on."""
