/** Takes what the user should know, such as a file that was left out. */
export type Note = (sentence: string) => void;
