# A Conan profile that takes every dependency from Debian 12's packages, and so needs no remote.
include(default)

[settings]
compiler.cppstd=20

[platform_requires]
cli11/2.1.2
libdeflate/1.14
libgit2/1.5.1
libpq/15.0
libpqxx/6.4.5
libyaml/0.2.5
nlohmann_json/3.11.2
openssl/3.0.0
simdjson/3.0.1
sqlite3/3.40.1
utf8proc/2.8.0
