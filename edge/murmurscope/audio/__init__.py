"""Files and microphones, as blocks of samples."""
