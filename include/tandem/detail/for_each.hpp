#pragma once

// Compilers leave a system header's macros out of their error messages, so a mistake in a list is
// reported without a note for each macro below.
#pragma GCC system_header

// Applies a macro to each item in a list: TANDEM_DETAIL_EACH(f, a, (b, "k"), (c, "l", g)) expands
// to f(a, "a", ) f(b, "k", ) f(c, "l", g). A macro cannot call itself, so the list is walked by
// chains of numbered macros: 16 blocks of 8 rows of 8 items. Items past those 1,024 are ignored,
// and TANDEM_DETAIL_CHECK_LENGTH refuses them.
#define TANDEM_DETAIL_EACH(f, ...) TANDEM_PP_B1(f, __VA_ARGS__)
#define TANDEM_DETAIL_CHECK_LENGTH(...) \
  TANDEM_DETAIL_REFUSE_ANY(TANDEM_PP_SKIP512(TANDEM_PP_SKIP512(__VA_ARGS__)))
#define TANDEM_DETAIL_REFUSE_ANY(...) \
  __VA_OPT__(static_assert(false, "tandem: a list may have at most 1,024 items; split the type");)

// Removes the parentheses, if there are any, that protect the commas in a type's name.
#define TANDEM_DETAIL_TYPE(...) TANDEM_DETAIL_UNMARK(TANDEM_DETAIL_MARK __VA_ARGS__)
#define TANDEM_DETAIL_MARK(...) TANDEM_DETAIL_MARK __VA_ARGS__
#define TANDEM_DETAIL_UNMARK(...) TANDEM_DETAIL_PASTE(__VA_ARGS__)
#define TANDEM_DETAIL_PASTE(...) TANDEM_DETAIL_NO_##__VA_ARGS__
#define TANDEM_DETAIL_NO_TANDEM_DETAIL_MARK

#define TANDEM_DETAIL_ITEM(f, x) TANDEM_DETAIL_CALL(f, TANDEM_DETAIL_RENAMED x, x, #x, , ~)
#define TANDEM_DETAIL_RENAMED(member, key, ...) ~, member, key, __VA_ARGS__
#define TANDEM_DETAIL_CALL(...) TANDEM_DETAIL_PICK(__VA_ARGS__)
#define TANDEM_DETAIL_PICK(f, ignored, member, key, getter, ...) f(member, key, getter)

// clang-format off
#define TANDEM_PP_I1(f, x, ...) TANDEM_DETAIL_ITEM(f, x) __VA_OPT__(TANDEM_PP_I2(f, __VA_ARGS__))
#define TANDEM_PP_I2(f, x, ...) TANDEM_DETAIL_ITEM(f, x) __VA_OPT__(TANDEM_PP_I3(f, __VA_ARGS__))
#define TANDEM_PP_I3(f, x, ...) TANDEM_DETAIL_ITEM(f, x) __VA_OPT__(TANDEM_PP_I4(f, __VA_ARGS__))
#define TANDEM_PP_I4(f, x, ...) TANDEM_DETAIL_ITEM(f, x) __VA_OPT__(TANDEM_PP_I5(f, __VA_ARGS__))
#define TANDEM_PP_I5(f, x, ...) TANDEM_DETAIL_ITEM(f, x) __VA_OPT__(TANDEM_PP_I6(f, __VA_ARGS__))
#define TANDEM_PP_I6(f, x, ...) TANDEM_DETAIL_ITEM(f, x) __VA_OPT__(TANDEM_PP_I7(f, __VA_ARGS__))
#define TANDEM_PP_I7(f, x, ...) TANDEM_DETAIL_ITEM(f, x) __VA_OPT__(TANDEM_PP_I8(f, __VA_ARGS__))
#define TANDEM_PP_I8(f, x, ...) TANDEM_DETAIL_ITEM(f, x)

#define TANDEM_PP_R1(f, ...) __VA_OPT__(TANDEM_PP_I1(f, __VA_ARGS__) TANDEM_PP_R2(f, TANDEM_PP_SKIP8(__VA_ARGS__)))
#define TANDEM_PP_R2(f, ...) __VA_OPT__(TANDEM_PP_I1(f, __VA_ARGS__) TANDEM_PP_R3(f, TANDEM_PP_SKIP8(__VA_ARGS__)))
#define TANDEM_PP_R3(f, ...) __VA_OPT__(TANDEM_PP_I1(f, __VA_ARGS__) TANDEM_PP_R4(f, TANDEM_PP_SKIP8(__VA_ARGS__)))
#define TANDEM_PP_R4(f, ...) __VA_OPT__(TANDEM_PP_I1(f, __VA_ARGS__) TANDEM_PP_R5(f, TANDEM_PP_SKIP8(__VA_ARGS__)))
#define TANDEM_PP_R5(f, ...) __VA_OPT__(TANDEM_PP_I1(f, __VA_ARGS__) TANDEM_PP_R6(f, TANDEM_PP_SKIP8(__VA_ARGS__)))
#define TANDEM_PP_R6(f, ...) __VA_OPT__(TANDEM_PP_I1(f, __VA_ARGS__) TANDEM_PP_R7(f, TANDEM_PP_SKIP8(__VA_ARGS__)))
#define TANDEM_PP_R7(f, ...) __VA_OPT__(TANDEM_PP_I1(f, __VA_ARGS__) TANDEM_PP_R8(f, TANDEM_PP_SKIP8(__VA_ARGS__)))
#define TANDEM_PP_R8(f, ...) __VA_OPT__(TANDEM_PP_I1(f, __VA_ARGS__))

#define TANDEM_PP_B1(f, ...) __VA_OPT__(TANDEM_PP_R1(f, __VA_ARGS__) TANDEM_PP_B2(f, TANDEM_PP_SKIP64(__VA_ARGS__)))
#define TANDEM_PP_B2(f, ...) __VA_OPT__(TANDEM_PP_R1(f, __VA_ARGS__) TANDEM_PP_B3(f, TANDEM_PP_SKIP64(__VA_ARGS__)))
#define TANDEM_PP_B3(f, ...) __VA_OPT__(TANDEM_PP_R1(f, __VA_ARGS__) TANDEM_PP_B4(f, TANDEM_PP_SKIP64(__VA_ARGS__)))
#define TANDEM_PP_B4(f, ...) __VA_OPT__(TANDEM_PP_R1(f, __VA_ARGS__) TANDEM_PP_B5(f, TANDEM_PP_SKIP64(__VA_ARGS__)))
#define TANDEM_PP_B5(f, ...) __VA_OPT__(TANDEM_PP_R1(f, __VA_ARGS__) TANDEM_PP_B6(f, TANDEM_PP_SKIP64(__VA_ARGS__)))
#define TANDEM_PP_B6(f, ...) __VA_OPT__(TANDEM_PP_R1(f, __VA_ARGS__) TANDEM_PP_B7(f, TANDEM_PP_SKIP64(__VA_ARGS__)))
#define TANDEM_PP_B7(f, ...) __VA_OPT__(TANDEM_PP_R1(f, __VA_ARGS__) TANDEM_PP_B8(f, TANDEM_PP_SKIP64(__VA_ARGS__)))
#define TANDEM_PP_B8(f, ...) __VA_OPT__(TANDEM_PP_R1(f, __VA_ARGS__) TANDEM_PP_B9(f, TANDEM_PP_SKIP64(__VA_ARGS__)))
#define TANDEM_PP_B9(f, ...) __VA_OPT__(TANDEM_PP_R1(f, __VA_ARGS__) TANDEM_PP_B10(f, TANDEM_PP_SKIP64(__VA_ARGS__)))
#define TANDEM_PP_B10(f, ...) __VA_OPT__(TANDEM_PP_R1(f, __VA_ARGS__) TANDEM_PP_B11(f, TANDEM_PP_SKIP64(__VA_ARGS__)))
#define TANDEM_PP_B11(f, ...) __VA_OPT__(TANDEM_PP_R1(f, __VA_ARGS__) TANDEM_PP_B12(f, TANDEM_PP_SKIP64(__VA_ARGS__)))
#define TANDEM_PP_B12(f, ...) __VA_OPT__(TANDEM_PP_R1(f, __VA_ARGS__) TANDEM_PP_B13(f, TANDEM_PP_SKIP64(__VA_ARGS__)))
#define TANDEM_PP_B13(f, ...) __VA_OPT__(TANDEM_PP_R1(f, __VA_ARGS__) TANDEM_PP_B14(f, TANDEM_PP_SKIP64(__VA_ARGS__)))
#define TANDEM_PP_B14(f, ...) __VA_OPT__(TANDEM_PP_R1(f, __VA_ARGS__) TANDEM_PP_B15(f, TANDEM_PP_SKIP64(__VA_ARGS__)))
#define TANDEM_PP_B15(f, ...) __VA_OPT__(TANDEM_PP_R1(f, __VA_ARGS__) TANDEM_PP_B16(f, TANDEM_PP_SKIP64(__VA_ARGS__)))
#define TANDEM_PP_B16(f, ...) __VA_OPT__(TANDEM_PP_R1(f, __VA_ARGS__))
// clang-format on

// Each of these gives a list without that many of its first items.
#define TANDEM_PP_SKIP1(x, ...) __VA_ARGS__
#define TANDEM_PP_SKIP2(x, ...) __VA_OPT__(TANDEM_PP_SKIP1(__VA_ARGS__))
#define TANDEM_PP_SKIP3(x, ...) __VA_OPT__(TANDEM_PP_SKIP2(__VA_ARGS__))
#define TANDEM_PP_SKIP4(x, ...) __VA_OPT__(TANDEM_PP_SKIP3(__VA_ARGS__))
#define TANDEM_PP_SKIP5(x, ...) __VA_OPT__(TANDEM_PP_SKIP4(__VA_ARGS__))
#define TANDEM_PP_SKIP6(x, ...) __VA_OPT__(TANDEM_PP_SKIP5(__VA_ARGS__))
#define TANDEM_PP_SKIP7(x, ...) __VA_OPT__(TANDEM_PP_SKIP6(__VA_ARGS__))
#define TANDEM_PP_SKIP8(...) TANDEM_PP_SKIP1_OF(TANDEM_PP_SKIP7(__VA_ARGS__))
#define TANDEM_PP_SKIP1_OF(...) TANDEM_PP_SKIP1(__VA_ARGS__)
#define TANDEM_PP_SKIP16(...) __VA_OPT__(TANDEM_PP_SKIP8(TANDEM_PP_SKIP8(__VA_ARGS__)))
#define TANDEM_PP_SKIP32(...) __VA_OPT__(TANDEM_PP_SKIP16(TANDEM_PP_SKIP16(__VA_ARGS__)))
#define TANDEM_PP_SKIP64(...) __VA_OPT__(TANDEM_PP_SKIP32(TANDEM_PP_SKIP32(__VA_ARGS__)))
#define TANDEM_PP_SKIP128(...) __VA_OPT__(TANDEM_PP_SKIP64(TANDEM_PP_SKIP64(__VA_ARGS__)))
#define TANDEM_PP_SKIP256(...) __VA_OPT__(TANDEM_PP_SKIP128(TANDEM_PP_SKIP128(__VA_ARGS__)))
#define TANDEM_PP_SKIP512(...) __VA_OPT__(TANDEM_PP_SKIP256(TANDEM_PP_SKIP256(__VA_ARGS__)))
