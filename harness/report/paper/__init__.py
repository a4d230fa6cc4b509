"""All that is special to the paper of Choi, Kim and Yoon: its tables, figures and claims."""
