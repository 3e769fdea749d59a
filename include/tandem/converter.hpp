#pragma once

namespace tandem {

/// Specialize this to store a type that you cannot change. `to` returns what is stored: a
/// std::string, an integer, a double or a bool. `from` takes that back, and throws if it is no
/// valid value, which Tandem reports as an InvalidDocument. Equal values must be stored alike,
/// since a query compares what is stored. The specialization must come before the type's first use.
///
///     template <> struct tandem::Converter<Uuid> {
///       static std::string to(const Uuid&);
///       static Uuid from(const std::string&);
///     };
template <class T>
struct Converter;

}  // namespace tandem
