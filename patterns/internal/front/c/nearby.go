package c

import (
	"fmt"
	"os"
	"path/filepath"
	"slices"
	"strings"
)

// headerAdvice ends a message about a name that a missing header may have declared.
func (l *listing) headerAdvice() string {
	if len(l.missing) == 0 {
		return ""
	}
	names := strings.Join(l.missing, ", ")
	if folders := foldersOf(l.missing, l.main.name); folders != nil {
		return fmt.Sprintf(" (%s not found; try -I %s)", names, strings.Join(folders, " -I "))
	}
	return fmt.Sprintf(" (%s not found; if it is needed, name its folder with -I)", names)
}

// levelsUp is how far above a source file its project's headers are looked for.
const levelsUp = 4

// foldersOf returns the folders near a file that hold the headers which it lacks, to suggest them as -I options.
// It looks in each folder above the file, and in their subfolders. It stops at the root of a repository.
func foldersOf(missing []string, file string) (folders []string) {
	if _, err := os.Stat(file); err != nil {
		return nil // the text is from a saved run
	}
	for _, header := range missing {
		folder := folderOf(strings.Trim(header, `<>"`), filepath.Dir(file))
		if folder != "" && !slices.Contains(folders, folder) {
			folders = append(folders, folder)
		}
	}
	return folders
}

func folderOf(header, dir string) string {
	exists := func(parts ...string) bool {
		_, err := os.Stat(filepath.Join(parts...))
		return err == nil
	}
	for range levelsUp + 1 {
		if exists(dir, header) {
			return dir
		}
		entries, _ := os.ReadDir(dir) // a folder that cannot be read has nothing to suggest
		for _, entry := range entries {
			if entry.IsDir() && exists(dir, entry.Name(), header) {
				return filepath.Join(dir, entry.Name())
			}
		}
		if exists(dir, ".git") {
			break
		}
		dir = filepath.Join(dir, "..")
	}
	return ""
}
