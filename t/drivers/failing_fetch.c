/* Preloaded, it takes the place of the client library's function, and fails without a byte. */
int mysql_stmt_fetch_column(void *statement, void *bind, unsigned column, unsigned long offset);

int mysql_stmt_fetch_column(void *statement, void *bind, unsigned column, unsigned long offset)
{
    (void)statement;
    (void)bind;
    (void)column;
    (void)offset;
    return 1;
}
