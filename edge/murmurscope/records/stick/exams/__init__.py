"""The exams on a stick: writing, finding and erasing them."""
