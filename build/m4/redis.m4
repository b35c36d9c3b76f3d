AC_DEFUN([SPS_CHECK_REDIS], [
  SPS_CHECK_NET
  SPS_STORE([redis], [REDIS],
            [PKG_CHECK_MODULES([HIREDIS], [hiredis >= 0.14], [], [sps_found=no])
             SPS_NEED_NET],
            [hiredis and OpenSSL 3])
])
