/* What Python's headers need to know of macOS, beyond their own pymacconfig.h. */
#include <stdio.h>
#include <sys/types.h>
#define HAVE_SSIZE_T 1
#define SIZEOF_INT __SIZEOF_INT__
#define SIZEOF_LONG_LONG __SIZEOF_LONG_LONG__
#define SIZEOF_WCHAR_T __SIZEOF_WCHAR_T__
