"""What a sweep keeps of the user's files, so that someone else can make its runs again."""
