"""Reading xlsx workbooks as their users see them."""
