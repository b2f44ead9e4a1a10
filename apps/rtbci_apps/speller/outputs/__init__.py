"""What happens outside the speller: speech, alarms and other programs."""
