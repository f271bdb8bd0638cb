"""From coded frames, audio and subtitles to a file."""
