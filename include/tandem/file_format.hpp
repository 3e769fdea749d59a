#pragma once

namespace tandem {

/// The syntax of documents in files.
enum class FileFormat { json, yaml };

}  // namespace tandem
