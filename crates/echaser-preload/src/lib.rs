//! `libechaser_c.so`: starts from the environment when it is preloaded, and adds itself as an agent
//! to any JVM that the process creates.

echaser_jvm::library_exports!(starts_by_itself: true);
